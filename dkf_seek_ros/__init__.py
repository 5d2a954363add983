"""A fleet of robots that finds pollution sources with no central computer."""
