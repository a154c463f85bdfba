"""Reads the text out of pictures and tables."""

import html.parser
from xml.etree import ElementTree


def svg_texts(svg):
    return [x.text for x in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def drawn(law, **options):
    return svg_texts(law.draw(**options).pipe("svg"))


class Cells(html.parser.HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.cells = set(), []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.cells += [""] * (tag in ("td", "th"))

    def handle_data(self, data):
        self.cells[-1] += data
