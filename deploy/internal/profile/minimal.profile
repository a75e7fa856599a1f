# PID 1, propd and supervisord, which every device has, and nothing else.
