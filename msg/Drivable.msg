# Internal. A seeker tells its follower where the robot may drive.
bool is_held  # it must stand
uint8[] free  # one bit for each cell, row by row; 0 in obstacles, zones and hazardous gas
