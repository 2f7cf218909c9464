from pathlib import Path


def test_market_names_shares_prices_and_cliques(fairdiv):
    Path("t.csv").write_text(",tea,jam,oil\n[red]Ann,1,1,1\n$Bob_$,0.5,1,1\nCy,0.25,1,1\n")
    report = fairdiv("market", "t.csv", "--json")
    assert report["cliques"] == [["[red]Ann"], ["$Bob_$", "Cy"]]
    assert (report["prices"], report["shares"][0][0]) == (["1", "1", "1"], "1")
    assert Path(report["picture"]).read_bytes().startswith(b"\x89PNG")
    text = fairdiv("market", "t.csv")
    assert "[red]Ann 1" in text
    assert f"From T = {report['horizon_95']:,}" in text


def test_market_needs_one_distribution(fairdiv):
    assert "no one distribution" in fairdiv("market", "segments", status=2)
