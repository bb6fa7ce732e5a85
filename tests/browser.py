"""Headless Chromium, driven over its debugging pipe so that the tests need no driver and open no port."""

import base64
import json
import os
import select
import shutil
import subprocess

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--hide-scrollbars"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage"),
    # Whatever a page asks for is recorded, and goes nowhere.
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--remote-debugging-pipe",
)
_PATIENCE = 120  # seconds
PHONE, DESKTOP = (360, 740), (1280, 720)
A4 = 680  # pixels between the margins


def find_chromium():
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)


class Browser:
    def __init__(self, program, profile):
        # Chromium does not start as root with its sandbox.
        flags = [*_FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
        # It reads commands from descriptor 3 and answers on 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *flags]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self._unread, self._events, self._session, self._count = bytearray(), [], {}, 0
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self.call(f"{domain}.enable")

    def call(self, method, **parameters):
        self._count += 1
        request = {"id": self._count, "method": method, "params": parameters, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        while (answer := self._next()).get("id") != self._count:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def open(self, path, width=1280, height=800, media=""):
        self._events.clear()
        self.resize(width, height, media)
        self.call("Page.navigate", url=path.as_uri())
        while not self._heard("Page.loadEventFired"):
            self._next()

    def resize(self, width, height=800, media=""):
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)
        self.call("Emulation.setEmulatedMedia", media=media)

    def value(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def screenshot(self, **options):
        return base64.b64decode(self.call("Page.captureScreenshot", **options)["data"])

    @property
    def requests(self):
        """Every address asked for since the page was opened, but for the data that it holds itself."""
        addresses = [event["request"]["url"] for event in self._heard("Network.requestWillBeSent")]
        return [address for address in addresses if not address.startswith("data:")]

    @property
    def console(self):
        return self._heard("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown")

    def close(self):
        # Chromium leaves when its pipe closes.
        with self._process as process:
            process.stdin.close()
            try:
                process.wait(_PATIENCE)
            finally:
                process.kill()

    def _heard(self, *methods):
        return [event["params"] for event in self._events if event.get("method") in methods]

    def _next(self):
        while (end := self._unread.find(0)) < 0:
            assert select.select([self._process.stdout], [], [], _PATIENCE)[0], "Chromium does not answer"
            chunk = self._process.stdout.read(1 << 20)
            assert chunk, "Chromium has stopped"
            self._unread += chunk
        message = json.loads(self._unread[:end])
        del self._unread[: end + 1]
        self._events.append(message)
        return message


def each(browser, selector, expression):
    return browser.value(f"[...document.querySelectorAll({selector!r})].map(e => {expression})")


def assert_readable(browser, path):
    """The page stands alone, and can be read at every width and on paper."""
    browser.open(path)
    assert browser.requests == [path.as_uri()]
    assert not browser.console
    assert all(each(browser, "img", "e.naturalWidth > 0 && e.alt.length > 10"))
    assert all(each(browser, "figure", "e.querySelector('figcaption').innerText.length > 10"))
    assert all(each(browser, "a", "!!document.querySelector(e.getAttribute('href'))"))
    for width, media in ((PHONE[0], "screen"), (768, "screen"), (DESKTOP[0], "screen"), (A4, "print")):
        browser.resize(width, media=media)
        assert browser.value("document.documentElement.scrollWidth") <= width
        # The height in pixels of a figure's 10-point labels, and of the page's smallest text.
        assert min(each(browser, "img", "10 / 72 * e.width / e.style.getPropertyValue('--inches')")) >= 9
        assert min(each(browser, "p, li, td, th, span, figcaption", "parseFloat(getComputedStyle(e).fontSize)")) >= 10
    assert all(each(browser, "table, img", f"e.checkVisibility() && e.getBoundingClientRect().right <= {A4}"))
