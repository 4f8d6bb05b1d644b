namespace OdeFit.Tests.Reports;

public sealed class BrowserTests : IDisposable
{
    // Each text of a panel that is cut off by the panel's edge or runs into another.
    private const string Collisions = """
        [...document.querySelectorAll(".panels svg")].flatMap(panel => {
          const edge = panel.getBoundingClientRect();
          const texts = [...panel.querySelectorAll("text")].map(text => [text.textContent, text.getBoundingClientRect()]);
          const meet = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1;
          const isOut = a => a.left < edge.left - 1 || a.right > edge.right + 1
            || a.top < edge.top - 1 || a.bottom > edge.bottom + 1;
          return texts.filter(([, a]) => isOut(a) || texts.some(([, b]) => a !== b && meet(a, b))).map(([words]) => words);
        })
        """;

    private const string Shown = """
        [...document.querySelectorAll("#iterations [data-frame]")].filter(part => getComputedStyle(part).display !== "none")
        """;

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void TheReportWorksOfflineAtAnyWidth()
    {
        Assert.SkipWhen(Browser.Executable is null, "There is no chromium on the PATH.");
        using var browser = new Browser();
        CheckHostileNames(browser);
        CheckSlider(browser);
    }

    private void CheckHostileNames(Browser browser)
    {
        const string Experiment = "<img src=x onerror=console.error(1)> and a name far too long for a panel";
        string model = _scratch.Write(
            "model.ode", "# </pre><script>console.error(2)</script>\ng' = -a*g\nx' = a*g - k*x\nx(0) = 0\nparam a, k > 0");
        string data = _scratch.Write("data.csv", "experiment,t,<script>\n" + string.Concat(
            from name in new[] { Experiment, "b" }
            from t in Enumerable.Range(0, 12)
            select FormattableString.Invariant(
                $"{name},{1_700_000_000 + t},{3e-7 * (Math.Exp(-0.2 * t) - Math.Exp(-t) + (0.01 * Math.Sin(9 * t)))}\n")));
        Open(browser, "fit", model, data, "--map", "x=<script>");
        Assert.Equal(0, browser.Evaluate<int>("document.querySelectorAll('script, img').length"));
        string text = browser.Evaluate<string>("document.body.textContent");
        Assert.Contains("<script> -> x", text);
        Assert.Contains(Experiment, text);
        Assert.Subset(
            browser.Evaluate<HashSet<string>>("[...document.querySelectorAll('.panels svg')]"
                + ".filter(s => s.clientWidth > 200).map(s => s.closest('section').id)"),
            new HashSet<string> { "fit", "agreement", "states", "residuals", "phase", "starts" });
    }

    private void CheckSlider(Browser browser)
    {
        Open(browser, ["fit", .. _scratch.WriteExample("fitzhugh-nagumo"), "--method", "bcd-prox", "--max-iterations", "6"]);
        string Curves() => browser.Evaluate<string>(
            $"{Shown}.map(part => part.textContent + part.querySelector('path')?.getAttribute('d')).join()");
        string last = Curves();
        Assert.StartsWith("iteration 6:", last);

        browser.Evaluate<bool>(
            "{ const slider = document.querySelector('input'); slider.value = 0; slider.dispatchEvent(new Event('input')); }");
        Assert.StartsWith("iteration 1:", Curves());
        Assert.Equal(["0", "0", "0", "0", "0"], browser.Evaluate<string[]>($"{Shown}.map(part => part.dataset.frame)"));

        Assert.Equal("Play", browser.Evaluate<string>("""
            new Promise(done => {
              const button = document.querySelector("button");
              button.click();
              setInterval(() => button.textContent !== "Pause" && done(button.textContent), 20);
            })
            """));
        Assert.Equal(last, Curves());
        Assert.Empty(browser.Console);
    }

    private void Open(Browser browser, params string[] arguments)
    {
        Outcome outcome = Odefit.Run([.. arguments, "--out", _scratch.PathOf("result")]);
        Assert.True(outcome.Status < 2, outcome.Error);
        string page = _scratch.PathOf("result/report.html");
        browser.Open(page);
        foreach (int width in (int[])[360, 1280])
        {
            browser.SetWidth(width);
            Assert.Empty(browser.Evaluate<string[]>(Collisions));
            Assert.InRange(browser.Evaluate<int>("document.documentElement.scrollWidth"), 1, width);
        }
        Assert.Empty(browser.Console);
        Assert.Equal(
            [new Uri(page).AbsoluteUri], browser.Requests.Where(url => !url.StartsWith("data:", StringComparison.Ordinal)));
    }
}
