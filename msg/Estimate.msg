# Internal. A seeker in lockstep answers the simulator's wish for its maps.
Maps maps
Sources sources
Leaks[] leaks            # one, if the findings were asked for too
float64[] smallest_leak  # empty with no wind
