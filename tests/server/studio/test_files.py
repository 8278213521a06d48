from importlib import resources
from pathlib import Path

FOLDER = Path(str(resources.files("lumastack_server") / "studio"))


def test_the_page_and_its_modules_are_served_as_a_browser_needs_them(server):
    page = server.http.get("/")
    assert page.content == (FOLDER / "index.html").read_bytes()
    assert page.headers["Content-Type"].startswith("text/html")
    assert "img-src 'self' data: blob:" in page.headers["Content-Security-Policy"]
    modules = list(FOLDER.rglob("*.js"))
    assert modules
    for module in modules:
        answer = server.http.get(f"/studio/{module.relative_to(FOLDER).as_posix()}")
        assert answer.content == module.read_bytes()
        assert answer.headers["Content-Type"].startswith("text/javascript")


def test_nothing_outside_the_folder_is_served(server):
    for name in ("%2e%2e/app.py", "..%2fapp.py", "%00", ""):
        assert server.http.get(f"/studio/{name}").status_code == 404
