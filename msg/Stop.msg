# Internal. What a node last knew of a stop topic, for those that start later.
bool stopped
int64 since  # nanoseconds after 1970; the later word wins
