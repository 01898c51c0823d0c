"""What a viewer does on any page."""

STORM = "issue=2023-04-24T00:00Z"


def copied_link(viewer):
    viewer.page.get_by_role("button", name="Copy link").click()
    viewer.page.get_by_role("button", name="Copied").wait_for()
    return viewer.page.evaluate("navigator.clipboard.readText()")


def downloaded(viewer, label):
    button = viewer.page.get_by_test_id("stDownloadButton").filter(has_text=label).locator("button:visible")
    if not button.count():
        viewer.open_menu("Download")
    with viewer.page.expect_download() as download:
        button.click()
    return download.value.path().read_bytes()
