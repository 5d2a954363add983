# Internal. A seeker in lockstep answers the simulator's wish for its maps.
Maps maps
Sources sources
Findings[] findings      # one, if they were asked for too
float64[] smallest_leak  # their map of detection limits; empty with no wind
