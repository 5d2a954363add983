# Internal. All that passes between robots; never more than 1,200 bytes.
uint64 session
int64 round
float64 stamp     # the sender's clock, in seconds
uint32 site       # a checksum of the grid and of the settings that robots must share
uint16 format
uint16 exchange   # lockstep only: the exchange within the round,
uint32 remaining  # and how many more packets the sender has in it
string sender
Evidence[] evidence
Status[] status
OrderPart[] orders
