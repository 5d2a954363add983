# The leaks that one robot finds to be there now: the confirmed first, and within each status the best supported.
std_msgs/Header header
int64 round
string rate_unit     # such as kg/h
float64[] x
float64[] y
float64[] latitude   # degrees on WGS 84; empty with no datum
float64[] longitude
float64[] radius     # metres; holds the leak with a chance of 90 %
float64[] rate       # NaN where no wind is known
float64[] rate_low   # the rate's 90 % interval
float64[] rate_high
bool[] confirmed     # false is suspected
int64[] step         # the round since which it has been so
float64 wind_x       # where the air goes, in m/s; NaN if it is not known
float64 wind_y
string[] notes       # first "warning CODE: text"; then ended and intermittent leaks, the total, and faults
