# Internal. What a robot holds, whom it hears, and what it asks for.
float32 x
float32 y
uint64[] sessions
uint32[] heads     # per session: one more than the highest number held
uint32[] complete  # per session: all below this number are held
uint64[] direct    # the sessions that it hears without a relay
uint64[] wants     # in fives: whom it asks, the session, a summary's tag or 0, the first, the end
