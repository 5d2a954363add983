# Internal. A seeker's whole findings, of which the public Leaks holds only a part.
string json      # leaks, ended, total, warnings and notes, with the keys of summary.json
bool has_limits  # whether there is a map of detection limits, which is sent apart
