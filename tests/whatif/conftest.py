from tests.emulation.conftest import emulator, gift_emulator, gift_retailer, paper_emulator, scenario  # noqa: F401
from tests.report.browser import browser, open_page  # noqa: F401
