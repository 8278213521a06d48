import sys

from docs.tools.links import broken_links
from docs.tools.pages import ROOT, generated_pages, manual_pages


def main() -> int:
    for path, text in generated_pages().items():
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")
            print(f"Wrote {path.relative_to(ROOT)}")
    problems = [problem for page in manual_pages() for problem in broken_links(page, ROOT)]
    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
