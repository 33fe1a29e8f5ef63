"""Getting a file over HTTP: again after a passing failure, within a server's rate limit, and page by page."""

import importlib
import re
from time import sleep
from types import ModuleType
from typing import Any
from urllib.parse import urljoin, urlsplit

from ..core import MAX_BYTES, VERSION
from ..errors import DataError

# Every SDMX 2.1 service offers the generic format, which can be read without the structure's definition.
_SDMX = "application/vnd.sdmx.genericdata+xml;version=2.1, application/xml;q=0.5"
_PASSING = (429, 500, 502, 503, 504)
_SECONDS_TO_CONNECT, _SECONDS_OF_SILENCE = 10, 120
_PAUSES = (1.0, 4.0, 15.0)
_LONGEST_WAIT = 60  # seconds; the OECD's limit is by the hour, which nobody wants to sit through
_MOST_PAGES = 200
_RANGE = re.compile(r"(\w+) (\d+)-(\d+)/(\d+)")


class Unreachable(DataError):
    """No connection was made, so the host's other files need not be tried."""


def client(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise DataError(f"this needs the package {name}, which comes with pip install 'dsgejax[fetch]'") from None


def download(address: str, is_sdmx: bool) -> list[bytes]:
    """The reply's pages. An error's message is a clause that gives the reason."""
    headers = {"User-Agent": f"dsgejax/{VERSION}", "Accept": _SDMX if is_sdmx else "*/*"}
    pages: list[bytes] = []
    with client("requests").Session() as session:
        for _ in range(_MOST_PAGES):
            reply, content = _patiently(session, address, headers, MAX_BYTES - sum(map(len, pages)))
            if content in pages:
                raise DataError("the server sent the same page twice")
            pages.append(content)
            part = _RANGE.fullmatch(reply.headers.get("Content-Range", "")) if reply.status_code == 206 else None
            if "next" in reply.links:
                following = urljoin(reply.url, reply.links["next"]["url"])
                if urlsplit(following)[:2] != urlsplit(reply.url)[:2]:
                    raise DataError("its next page is on another server")
                address = following
            elif part and part[1] != "bytes" and int(part[3]) + 1 < int(part[4]):
                # The OECD's server counts observations, in a unit that it calls "values".
                headers["Range"] = f"{part[1]}={int(part[3]) + 1}-{int(part[4]) - 1}"
            elif reply.status_code == 206 and not (part and int(part[3]) + 1 >= int(part[4])):
                raise DataError("the server sent only a part, and no way to the rest")
            else:
                return pages
    raise DataError(f"the reply has more than {_MOST_PAGES} pages")


def _patiently(session: Any, address: str, headers: dict[str, str], room: int) -> tuple[Any, bytes]:
    requests = client("requests")
    for pause in (*_PAUSES, None):
        reply = None
        try:
            timeout = _SECONDS_TO_CONNECT, _SECONDS_OF_SILENCE
            with session.get(address, headers=headers, timeout=timeout, stream=True) as reply:
                if reply.status_code in (200, 206):
                    return reply, _body(reply, room)
            reason = _refusal(reply)
            if reply.status_code not in _PASSING:
                raise DataError(reason)
        except requests.RequestException as error:
            if reply is None:
                raise Unreachable(f"{urlsplit(address).netloc} cannot be reached ({type(error).__name__})") from None
            reason = "the reply broke off"
        asked = _retry_after(reply)
        if pause is None or asked > _LONGEST_WAIT:
            break
        sleep(max(pause, asked))
    raise DataError(reason + f", and asks to wait {asked / 60:.0f} minutes" * (asked > _LONGEST_WAIT))


def _body(reply: Any, room: int) -> bytes:
    content = bytearray()
    for chunk in reply.iter_content(1 << 16):
        content += chunk
        if len(content) > room:
            raise DataError(f"the reply is larger than {MAX_BYTES // 10**6} MB")
    return bytes(content)


def _refusal(reply: Any) -> str:
    meaning = {204: "it has no such data", 404: "it has no such data", 429: "there were too many requests"}
    return f"the server answered {reply.status_code}: {meaning.get(reply.status_code, reply.reason)}"


def _retry_after(reply: Any) -> float:
    """In seconds, whether the header gives those or a date."""
    urllib3 = client("urllib3")
    try:
        return float(urllib3.Retry().parse_retry_after(reply.headers.get("Retry-After", "0")))
    except urllib3.exceptions.InvalidHeader:
        return 0.0
