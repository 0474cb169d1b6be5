"""Small workbooks with text and numbers mixed in a column, as spreadsheets save them and GDAL cannot."""

import zipfile
from html import escape

_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


def write_xlsx(path, sheets):
    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f'<c r="{place}"><v>{value:.17g}</v></c>'

    names = links = types = ""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for index, (name, rows) in enumerate(sheets.items(), 1):
            part = f"worksheets/sheet{index}.xml"
            data = "".join(
                f'<row r="{n}">{"".join(cell(f"{chr(65 + i)}{n}", value) for i, value in enumerate(row))}</row>'
                for n, row in enumerate(rows, 1)
                if row
            )
            archive.writestr(f"xl/{part}", f"<worksheet {_MAIN}><sheetData>{data}</sheetData></worksheet>")
            names += f'<sheet name="{name}" sheetId="{index}" r:id="rId{index}"/>'
            links += f'<Relationship Id="rId{index}" Type="{_OFFICE}/worksheet" Target="{part}"/>'
            kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
            types += f'<Override PartName="/xl/{part}" ContentType="{kind}"/>'
        archive.writestr("[Content_Types].xml", f"<Types>{types}</Types>")
        archive.writestr(
            "xl/workbook.xml", f'<workbook {_MAIN} xmlns:r="{_OFFICE}"><sheets>{names}</sheets></workbook>'
        )
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")


def write_ods(path, sheets):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{escape(str(value))}</text:p></table:table-cell>"

    def row(values):
        return f"<table:table-row>{''.join(map(cell, values)) or '<table:table-cell/>'}</table:table-row>"

    tables = "".join(
        f'<table:table table:name="{name}">{"".join(map(row, rows))}</table:table>' for name, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"{_DECLARATION}<office:document-content {spaces}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
            zipfile.ZIP_DEFLATED,  # as spreadsheets write it; GDAL 3.3 misses the end of a stored one
        )
