"""The stated limits on files. Each is set well above real use."""

MEBIBYTE = 1024 * 1024

MAX_FILE_BYTES = 256 * MEBIBYTE  # for a workbook, unpacked as well
MAX_POLICY_BYTES = 4 * MEBIBYTE
MAX_LIVE_LINE_BYTES = MEBIBYTE
MAX_ROWS = 2_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_XML_DEPTH = 200
