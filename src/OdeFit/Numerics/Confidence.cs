using MathNet.Numerics.Distributions;

namespace OdeFit.Numerics;

/// <summary>The level of every interval and band: 95%, with equal tails.</summary>
internal static class Confidence
{
    public const double LowerProbability = 0.025, UpperProbability = 0.975;

    /// <summary>The standard normal distribution's 97.5% point.</summary>
    public const double NormalQuantile = 1.959963984540054;

    /// <summary>The standard Laplace distribution's 97.5% point.</summary>
    public static double LaplaceQuantile => Math.Log(20);

    /// <summary>From 30 degrees of freedom on, four terms of Fisher's expansion about the normal give seven digits.</summary>
    public static double StudentQuantile(double freedom)
    {
        const double Z = NormalQuantile, S = Z * Z;
        if (freedom < 30)
            return StudentT.InvCDF(0, 1, freedom, UpperProbability);
        double first = (S + 1) / 4,
            second = ((((5 * S) + 16) * S) + 3) / 96,
            third = ((((((3 * S) + 19) * S) + 17) * S) - 15) / 384;
        double fourth = ((((((((79 * S) + 776) * S) + 1482) * S) - 1920) * S) - 945) / 92160;
        return Z * (1 + ((first + ((second + ((third + (fourth / freedom)) / freedom)) / freedom)) / freedom));
    }
}
