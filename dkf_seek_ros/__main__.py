"""`python -m dkf_seek_ros` is `dkf-seek` under that Python."""

import sys

from dkf_seek_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
