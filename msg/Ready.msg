# Internal. A seeker in lockstep tells the simulator that it is running.
string name
uint32 process_id
uint32 peers  # how many seekers it is connected with, itself included
