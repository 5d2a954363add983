# Internal. The simulator starts a round for one seeker in lockstep.
int64 round
uint32 process_id  # of the seeker that is meant, so that a restarted one ignores its last life's steps
uint32 life        # how often this robot has been restarted
float64 x
float64 y
Readings readings
float64[] wind     # its anemometer's x and y, if it has one
string[] live      # the robots that take part, and where they are, for the simulated radio
float64[] live_x
float64[] live_y
bool send_maps     # the simulator wants this robot's maps after the round
bool send_leaks    # and its findings with them
bool hurry         # a robot died in this round: wait for nobody
bool crash         # a kill event: die now
bool finish        # the run is over: send both
