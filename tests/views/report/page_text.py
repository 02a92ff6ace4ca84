"""A report as its words and rows."""

import re
from html import unescape


class Page:
    def __init__(self, path):
        self.html = re.sub(r"<style>.*</style>|src=\"data:[^\"]*\"", "", path.read_text(encoding="utf-8"), flags=re.S)
        self.text = self._plain(self.html)
        self.sections = [self._plain(title) for title in re.findall(r"<h2><span>\d+</span>(.*?)</h2>", self.html)]
        self.charts = len(re.findall("<img ", self.html))
        rows = re.findall(r"<tr>(.*?)</tr>", self.html, re.S)
        self.rows = [[self._plain(cell) for cell in re.findall(r"<t[hd]\b.*?</t[hd]>", row)] for row in rows]
        assert not re.search(r"\b(nan|None|inf)\b", self.text)

    @staticmethod
    def _plain(html):
        return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())
