# Internal. A seeker in lockstep tells the simulator, every second, that it is running.
string name
uint32 process_id
