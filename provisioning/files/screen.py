"""Shows the kiosk's page, and nothing else, on the system's own Python and WebKitGTK.

Ubuntu's Chromium and Firefox are snaps, which snapd updates have broken on Jetson kernels.
"""

import os
from pathlib import Path
from typing import Any

import display
import gi

gi.require_versions({"Gdk": "3.0", "Gtk": "3.0", "WebKit2": "4.1"})
from gi.repository import Gdk, GLib, Gtk, WebKit2  # noqa: E402

ADDRESS = f"http://127.0.0.1:{os.environ['KIOSK_PORT']}/"
ROTATION = Path(__file__).with_name("rotation").read_text().strip()
LOOK_EVERY_S = 3
WAITING = (
    '<body style="font: 5vh sans-serif; text-align: center; margin-top: 45vh">One moment, please'
)


def stay_on_the_kiosk(view: Any, decision: Any, kind: Any) -> bool:
    if kind == WebKit2.PolicyDecisionType.RESPONSE:
        return False
    address = decision.get_navigation_action().get_request().get_uri()
    if kind == WebKit2.PolicyDecisionType.NAVIGATION_ACTION and address.startswith(ADDRESS):
        return False
    decision.ignore()
    return True


def try_again_soon(view: Any, event: Any, address: str, error: Any) -> bool:
    if not error.matches(WebKit2.NetworkError.quark(), WebKit2.NetworkError.CANCELLED):
        view.load_alternate_html(WAITING, ADDRESS, None)
        GLib.timeout_add_seconds(2, view.load_uri, ADDRESS)
    return True


def fill_the_screen(window: Any) -> bool:
    display.mend(ROTATION)
    _, _, *size = Gdk.get_default_root_window().get_geometry()
    if list(window.get_size()) != size:
        window.move(0, 0)
        window.resize(*size)
    return GLib.SOURCE_CONTINUE


def main() -> None:
    # An ephemeral context keeps no cache, cookies or history on the disk.
    view = WebKit2.WebView(
        web_context=WebKit2.WebContext.new_ephemeral(),
        # A call chimes on a page that nobody has touched.
        website_policies=WebKit2.WebsitePolicies(autoplay=WebKit2.AutoplayPolicy.ALLOW),
    )
    view.connect("decide-policy", stay_on_the_kiosk)
    view.connect("load-failed", try_again_soon)
    view.connect("context-menu", lambda *details: True)
    view.connect(
        "web-process-terminated", lambda *details: Gtk.main_quit()
    )  # systemd starts us anew
    view.load_uri(ADDRESS)
    window = Gtk.Window(decorated=False)
    fill_the_screen(window)
    GLib.timeout_add_seconds(LOOK_EVERY_S, fill_the_screen, window)
    window.add(view)
    window.show_all()
    view.grab_focus()
    # With no window manager, nobody else would send the barcode scanner's keys here.
    GLib.timeout_add_seconds(1, lambda: window.get_window().focus(Gdk.CURRENT_TIME))
    Gtk.main()


if __name__ == "__main__":
    main()
