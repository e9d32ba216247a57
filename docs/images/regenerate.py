"""Take the screenshots in this folder from `stopline demo`'s feed: python -m docs.images.regenerate"""

import tempfile
from pathlib import Path

from stopline.client import Client
from stopline.feeds.simulation import LAB, RELEASE, demo_events
from tests.support.browser import chromium
from tests.support.service import Service

# Late enough for the regression, and early enough that much is still undecided.
FEED_SHARE = 0.72
# Each view, and the last part of it to show.
SHOTS = {
    "overview": (f"campaign={RELEASE}", ".components"),
    "component": (f"campaign={LAB}&component=firmware", ".listings"),
}


def main():
    with tempfile.TemporaryDirectory() as folder, Service(folder) as service, chromium() as browser:
        with Client(service.url) as client:
            client.publish([event for due, event in demo_events() if due <= FEED_SHARE])
        for name, (address, last) in SHOTS.items():
            page = browser.new_page(viewport={"width": 1200, "height": 700})
            page.goto(f"{service.url}/#{address}")
            box = page.locator(last).bounding_box()
            page.wait_for_function("() => !document.querySelector('.component > .chart:not(:has(.trace))')")
            clip = {"x": 0, "y": 0, "width": 1200, "height": box["y"] + box["height"] + 11}
            page.screenshot(path=Path(__file__).with_name(f"{name}.png"), full_page=True, clip=clip)
            page.close()


if __name__ == "__main__":
    main()
