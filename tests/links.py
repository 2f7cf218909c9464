"""The links of HTML pages on disk."""

from functools import cache
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.addresses = []
        self.ids = set()
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        named = dict(attributes)
        self.ids.add(named.get("id"))
        for address in map(urlsplit, filter(None, (named.get("href"), named.get("src")))):
            if not address.scheme:
                self.addresses.append(address)


def target_of(page, address):
    return (page.parent / unquote(address.path)).resolve() if address.path else page


def links_of(page):
    return [target_of(page, address) for address in Page(page).addresses]


def broken_links(folder):
    """To a file or an anchor that is not there. A site's page for a missing address links from the server's root."""
    read = cache(Page)
    broken = []
    for page in (each for each in folder.rglob("*.html") if each.name != "404.html"):
        for address in read(page).addresses:
            target = target_of(page, address)
            if not target.exists() or (address.fragment and unquote(address.fragment) not in read(target).ids):
                broken.append(f"{page.name}: {address.geturl()}")
    return broken
