# Internal. A piece of a table of weighted sums; docs/network.md explains the kinds.
uint8 READINGS=0
uint8 SUMMARY=1
uint8 SHARE=2

uint64 session   # which run of the robot measured it
int64 round
uint32 sequence  # READINGS: its number in that run; SUMMARY: how many it covers; SHARE: the exchange
uint32 part      # SUMMARY and SHARE come in parts
uint32 parts
uint32 tag       # SUMMARY: a checksum of the whole; SHARE: the sender's number of neighbours
uint32 cell      # READINGS: where the robot stood,
uint32 goal      # where it was heading,
float32 speed    # and its top speed; 0 is unlimited
uint8 kind
uint8 channel    # which table; docs/architecture.md lists them
uint16 revision  # SUMMARY: how often its robot has taken readings back; it replaces one of a lower number
string origin
uint32[] keys
float64[] values   # key by key
float64[] weights  # one for each key, or one for all
