using OdeFit.Formats;
using static OdeFit.Tests.Tables.Reading;

namespace OdeFit.Tests.Tables;

public sealed class WideSummaryTests
{
    /// <summary>Each column holds its own place, from 1, so a pairing shows as "experiment:place of its deviations".</summary>
    [Theory]
    [InlineData("A1,A2,std1,std2", "A1:3 A2:4")]
    [InlineData("wt,ko,ko_SD,wt_SD", "wt:4 ko:3")]
    [InlineData("wt,SEM,ko,SEM", "wt:2 ko:4")]
    [InlineData("wt mean,wt (s.d.),ko mean,ko (s.d.)", "wt mean:2 ko mean:4")]
    [InlineData("G1,G2,sdG2,G1err", "G1:4 G2:3")]
    [InlineData("a,b,c,Std. Dev. b", "a b:4 c")]
    [InlineData("r1,r2,Mean,StDev", "r1 r2")]
    [InlineData("mean,sd,n,CV%", "mean:2")]
    public void SummariesAreNoExperiments(string header, string expected)
    {
        LoadedData loaded = Wide(header);
        Assert.Equal(expected, string.Join(' ', loaded.Data.Experiments.Select(each =>
            each.Name + string.Concat(each.Rows.Columns.Where(column => column.Name == "sd").Select(sd => $":{sd.Values[0]}")))));
        loaded.Warns("no experiment is made of");
    }

    [Theory]
    [InlineData("serum,glucose,SDS,device")]
    [InlineData("Std1,Std2,Std3,Std4")]
    [InlineData("mean a,mean b,control,N")]
    public void NamesThatOnlyResembleThemAre(string header)
    {
        LoadedData loaded = Wide(header);
        Assert.Equal(header.Split(','), loaded.Data.ExperimentNames);
        Assert.Empty(loaded.Data.Warnings);
    }

    [Fact]
    public void DeviationsWeighTheFitThroughAnInput()
    {
        Dataset data = Load("t,a,b,a_sd,b_sd\n1,1,4,1,2\n2,2,8,1,2", new() { WideQuantity = "y" }).Data;
        FitResult fit = Fits.Fit("y' = r\ny(0) = 0\ninput sd\nnoise y ~ normal(sd)", data);
        Fits.Near((1 + (4 / 4.0)) / (1 + (1 / 4.0)), fit.Parameters["r"].Value, 1e-6);
    }

    private static LoadedData Wide(string header) => Load($"t,{header}\n0,1,2,3,4\n1,1,2,3,4", new() { WideQuantity = "y" });
}
