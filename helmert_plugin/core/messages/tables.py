"""Messages on text, workbooks and matrix files."""

from .wording import Wording, tr

WORDINGS = {
    "gdal_missing": Wording(
        "refusal", tr("Reading {file} needs GDAL's Python package."), remedy=tr("Install it, or use CSV.")
    ),
    "unknown_format": Wording("phrase", tr("its format is unknown")),
    "gdal_cannot_read": Wording("refusal", tr("Cannot read {file} as {kind}: {cause}."), remedy=tr("Check the file.")),
    "unknown_code_page": Wording(
        "refusal",
        tr("{where}: {text} is not UTF-8, and the file does not say which code page it uses."),
        remedy=tr("Set {ENCODING} (such as cp1250, cp1251 or gbk), or save the file as UTF-8."),
    ),
    "matrix_without_values": Wording(
        "refusal", tr("{file} has labels but no values."), remedy=tr("Export the matrix again.")
    ),
    "matrix_on_sheets": Wording(
        "refusal", tr("{name} has a labelled matrix on {count} sheets."), remedy=tr("Keep one matrix in a file.")
    ),
    "no_matrix": Wording(
        "refusal",
        tr("{file} holds no labelled matrix."),
        remedy=tr("Label rows and columns <id>:x, <id>:y and, in 3D, <id>:z."),
    ),
    "not_a_label": Wording(
        "refusal", tr("{cell} is not a label."), remedy=tr("Label rows and columns <id>:x, <id>:y and, in 3D, <id>:z.")
    ),
    "matrix_too_wide": Wording(
        "refusal", tr("{count:,} columns are over the limit of {max_labels:,}."), remedy=tr("Use fewer points.")
    ),
    "column_label_twice": Wording(
        "refusal", tr("two columns are labelled {label}."), remedy=tr("Give each its own label.")
    ),
    "row_label_twice": Wording("refusal", tr("{label} also labels line {line}."), remedy=tr("Keep one.")),
    "matrix_too_large": Wording(
        "refusal", tr("over the limit of {max_labels:,} rows or columns."), remedy=tr("Use fewer points.")
    ),
    "matrix_cell": Wording(
        "refusal", tr("{cell} is not a number such as 0{mark}0025."), remedy=tr("Correct it, or check {DECIMAL}.")
    ),
    "rows_unlabelled": Wording(
        "refusal", tr("{file} has {size} column labels but {count} rows."), remedy=tr("Label the rows too.")
    ),
    "matrix_row_length": Wording(
        "refusal",
        tr("row {label} needs {needed} values with no blank between them, and has {count}."),
        remedy=tr("Give the whole matrix or one triangle, and write 0 for zero."),
    ),
    "unknown_decimal": Wording("refusal", tr("{DECIMAL} is {decimal}."), remedy=tr("Choose auto, point or comma.")),
    "mixed_decimal_marks": Wording(
        "refusal",
        tr("{other_cell} has another decimal mark than {cell} on line {line}."),
        remedy=tr("Use one mark throughout."),
    ),
    "read_as_decimals": Wording(
        "info",
        tr("{where}: {cell} was read as a number with three decimals."),
        remedy=tr("If the mark separates thousands, set {DECIMAL} to {other_mark}."),
    ),
    "ambiguous_number": Wording(
        "refusal",
        tr("{where}: {cell} is ambiguous: its mark may separate decimals or thousands."),
        remedy=tr("Set {DECIMAL} to the file's decimal mark, point or comma."),
    ),
    "not_a_file": Wording("refusal", tr("{path} is not a file."), remedy=tr("Choose a file.")),
    "cannot_read": Wording("refusal", tr("Cannot read {path}: {error}."), remedy=tr("Check the path.")),
    "no_memory_to_read": Wording(
        "refusal", tr("There is not enough memory to read {file}."), remedy=tr("Use fewer points.")
    ),
    "file_too_large": Wording(
        "refusal", tr("{file} has {size:,.0f} MB, over the limit of {limit:,} MB."), remedy=tr("Use fewer points.")
    ),
    "sheet_of": Wording("phrase", tr("{file}, sheet {name}")),
    "not_a_table": Wording(
        "refusal",
        tr("{file} is not text, or a workbook named .xlsx or .ods with no password."),
        remedy=tr("Save it as one of those."),
    ),
    "unknown_encoding": Wording(
        "refusal", tr("{ENCODING} {encoding} is unknown."), remedy=tr("Use a name such as utf-8 or cp1250.")
    ),
    "line_too_long": Wording(
        "refusal", tr("{name}, line {number}: longer than {max_line:,} characters. Is this a table?")
    ),
    "wrong_encoding": Wording(
        "refusal",
        tr("{name} is not valid {encoding} text."),
        remedy=tr("Check {ENCODING}, or save the file again as UTF-8."),
    ),
    "open_quote": Wording("refusal", tr("a quotation mark is not closed."), remedy=tr("Close it or remove it.")),
    "workbook_too_large": Wording(
        "refusal", tr("{file} unpacks to more than the limit of {megabytes} MB."), remedy=tr("Save the sheet as CSV.")
    ),
    "workbook_damaged": Wording(
        "refusal", tr("{file} is damaged or has a password."), remedy=tr("Open it in a spreadsheet and save it again.")
    ),
    "at_line": Wording("phrase", tr("{file}, line {line}")),
    "at_row": Wording("phrase", tr("{file}, row {line}")),
    "located": Wording("refusal", tr("{where}: {problem}")),
    "triangle_labels": Wording(
        "refusal", tr("{file} is a triangle, so its rows and columns need the same labels in the same order.")
    ),
    "triangle_labels_differ": Wording(
        "refusal",
        tr(
            "{file} is a triangle, so its rows and columns need the same labels in the same order, but only one "
            "side has {differing}."
        ),
    ),
}
