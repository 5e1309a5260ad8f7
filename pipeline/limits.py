"""How much input is accepted: far above real use, and low enough to refuse a runaway quickly."""

from zipfile import ZIP_DEFLATED, ZIP_STORED

MB = 1024 * 1024

FILE_BYTES = 128 * MB
INFLATED_BYTES = 64 * MB
WORKBOOK_INDEX_BYTES = 16 * MB
ZIP_MEMBERS = 20_000
ZIP_RATIO = 200
ZIP_METHODS = (ZIP_STORED, ZIP_DEFLATED)  # zipfile bounds what one read inflates to only for these.
POINTS = 1_500_000
ROWS = 500_000
CELLS = 2_500_000
TABLE_AREA = 25_000_000  # Rows times columns, so blank cells too.
JSON_DEPTH = 32
PRICE_QUARTER_HOURS = 1_000_000
LINE_CHARACTERS = 1_000_000
BLOCKS = 20_000
ORDERS = 100_000
PRICE_EUR_MWH = 9_999  # No auction has had wider limits than the IDAs.
MAGNITUDE = 10_000_000
YEARS = range(2000, 2100)
DOWNLOAD_SECONDS = 300

TOO_LARGE = f"the file is larger than the limit of {FILE_BYTES // MB} MB"
INFLATES_TOO_FAR = f"the file inflates past the limit of {FILE_BYTES // MB} MB"
TOO_SLOW = f"the download took longer than the limit of {DOWNLOAD_SECONDS} seconds"
