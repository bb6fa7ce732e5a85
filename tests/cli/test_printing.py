import io

from baranov.cli.printing import say, show_table, start_log


def test_a_name_can_neither_style_nor_steer_the_terminal(capsys):
    say("[bold]a[/] :fish: \x1b[2Jb\rc\x9b\u202ed")
    show_table(["[red]"], [["\x1b]0;title\x07[/nothing]"]])
    printed = capsys.readouterr().out
    assert "[bold]a[/] :fish: ?[2Jb?c??d\n" in printed
    assert "[red]" in printed
    assert "?]0;title?[/nothing]" in printed


def test_a_name_that_the_code_page_lacks_is_escaped(monkeypatch):
    redirected = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr("sys.stdout", redirected)
    with start_log():
        show_table(["Côte"], [["\u6d77"]])
    assert b"C\xf4te" in redirected.buffer.getvalue()
    assert rb"\u6d77" in redirected.buffer.getvalue()


def test_a_narrow_terminal_breaks_no_number_and_drops_none(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    numbers = [f"{1_000_001 * place:,}" for place in range(1, 10)]
    show_table(["variant", *(f"column_{place}" for place in range(9))], [["a long name " * 6, *numbers]])
    printed = capsys.readouterr().out
    assert [word for word in printed.split() if "," in word] == numbers
    assert max(map(len, printed.splitlines())) <= 60
