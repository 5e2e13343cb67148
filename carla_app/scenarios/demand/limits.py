"""What a demand file may hold. Each limit is well above real use."""

FILE_BYTES = 50_000_000  # also of a workbook or a .gz once unpacked
NETWORK_BYTES = 200_000_000
VEHICLES = 100_000  # that come to the junction
DEPARTURES = 1_000_000  # anywhere on a route file's network
ROWS = 1_048_576  # a full Excel sheet, since empty rows do not count as vehicles
COLUMNS = 200  # further ones are not read
CELLS = 10_000_000  # of a sheet, with the empty ones before the last of each row
TIME = 7 * 86_400.0  # s
SPEED = 70.0  # m/s
LENGTH = (1.0, 20.0)  # m
WIDTH = (0.4, 4.0)  # m
