# Internal. What a robot holds, whom it hears, and what it asks for.
uint32 digest      # of all its rows; robots whose digests agree need not list them
uint32 orders      # a digest of the operator's orders that it holds
float32 x
float32 y
uint64[] sessions  # one row for each life of a robot:
uint32[] heads     # one more than the highest number held,
uint32[] complete  # the number below which all are held,
uint8[] direct     # and whether that robot is heard without a relay
uint64[] wants     # in fives: whom it asks, the session, a summary's tag or 0, the first, the end
