"""Read a report back as its reader sees it."""

from html.parser import HTMLParser

from helmert_plugin.report import render_report


class Page(HTMLParser):
    def __init__(self, adjustment):
        super().__init__()
        self.html = render_report(adjustment)
        self.elements, self.tables, self.texts, self._open = [], [], [], ""
        self.feed(self.html)
        self.text = "\n".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        self._open = tag
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif tag in ("td", "th"):
            self.tables[-1][-1].append("")

    def handle_endtag(self, tag):
        self._open = ""

    def handle_data(self, data):
        if self._open in ("td", "th"):
            self.tables[-1][-1][-1] += data
        if self._open not in ("style", "title"):
            self.texts.append(data)

    def table(self, heading):
        """The rows, as dictionaries, of the first table that has this column."""
        header, *rows = next(table for table in self.tables if heading in table[0])
        return [dict(zip(header, row)) for row in rows]

    def row(self, label):
        return next(row[1:] for table in self.tables for row in table if row[0] == label)

    def number(self, label):
        return float(self.row(label)[0].split()[0])
