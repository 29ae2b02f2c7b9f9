import sys

from tools.manual.site import main

sys.exit(main())
