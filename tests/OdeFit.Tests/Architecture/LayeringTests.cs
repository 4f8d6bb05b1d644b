using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using OdeFit.Diagnostics;

namespace OdeFit.Tests.Architecture;

/// <summary>
/// Holds the library to the table of folders in docs/architecture.md. It reads the source, since public types share one
/// namespace whatever their folder, and compiled code keeps no trace of where a constant came from.
/// </summary>
public sealed partial class LayeringTests
{
    private static readonly string Source = Path.Combine(Sources.Root, "src"), Library = Path.Combine(Source, "OdeFit");

    private static readonly string[] Layers =
    [
        .. FolderRow().Matches(File.ReadAllText(Path.Combine(Sources.Root, "docs", "architecture.md")).Split("\n## ")[1])
            .Select(row => row.Groups[1].Value),
    ];

    [Fact]
    public void TheManualListsEveryFolder() =>
        Assert.Equal(Directory.GetFileSystemEntries(Library, "*").Where(IsCode).Select(Path.GetFileName).Order(), Layers.Order());

    [Fact]
    public void NoFolderUsesALaterOne() => Assert.Empty(UsesOfLaterFolders(Parse(Library)));

    [Fact]
    public void ACycleIsFoundEvenThroughAConstantOfAPublicType() => Assert.Equal(
        ["Numerics/Low.cs uses High.Limit in Api"],
        UsesOfLaterFolders(
        [
            Parse("Api/High.cs", "namespace OdeFit; public class High { public const int Limit = Numerics.Low.Size; }"),
            Parse("Numerics/Low.cs",
                "using static OdeFit.High; namespace OdeFit.Numerics; class Low { public const int Size = 1; int n = Limit; }"),
        ]));

    [Fact]
    public void AnInternalTypeHasItsFoldersNamespace() => Assert.Empty(
        from tree in Parse(Source)
        from type in tree.GetRoot().DescendantNodes().OfType<BaseTypeDeclarationSyntax>()
        where type.Parent is BaseNamespaceDeclarationSyntax
        let folders = Path.GetRelativePath(Source, Path.GetDirectoryName(tree.FilePath)!).Split(Path.DirectorySeparatorChar)
        let expected = type.Modifiers.Any(SyntaxKind.PublicKeyword) ? folders[0] : string.Join('.', folders)
        where ((BaseNamespaceDeclarationSyntax)type.Parent!).Name.ToString() != expected
        select $"{type.Identifier} belongs in {expected}");

    [Fact]
    public void NoMessageOfTheLibrariesSpellsOutAFlag() => Assert.Empty(
        from tree in Parse(Library).Concat(Parse(Path.Combine(Source, "OdeFit.Formats")))
        where Path.GetFileName(tree.FilePath) != "Setting.cs"
        from token in tree.GetRoot().DescendantTokens()
        where token.Kind() is SyntaxKind.StringLiteralToken or SyntaxKind.InterpolatedStringTextToken
            && Flag().IsMatch(token.Text)
        where token.Parent?.Parent?.ToString().Contains(nameof(CallerKind.CommandLine), StringComparison.Ordinal) != true
        select $"{Path.GetFileName(tree.FilePath)}: {token.Text}");

    private static bool IsCode(string path) => Directory.Exists(path) || path.EndsWith(".cs", StringComparison.Ordinal);

    private static SyntaxTree[] Parse(string folder) =>
        [.. Directory.GetFiles(folder, "*.cs", SearchOption.AllDirectories).Select(path => Parse(path, File.ReadAllText(path)))];

    private static SyntaxTree Parse(string path, string text) =>
        CSharpSyntaxTree.ParseText(
            text, path: Path.Combine(Library, path), cancellationToken: TestContext.Current.CancellationToken);

    private static string[] UsesOfLaterFolders(SyntaxTree[] trees)
    {
        SyntaxTree usings = Parse("", "global using System; global using System.Collections.Generic; global using System.IO; "
            + "global using System.Linq; global using System.Threading; global using System.Threading.Tasks; "
            + "global using Quad = System.Runtime.Intrinsics.Vector256<double>;");
        IEnumerable<MetadataReference> references = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!)
            .Split(Path.PathSeparator)
            .Where(path => !Path.GetFileName(path).StartsWith("odefit", StringComparison.OrdinalIgnoreCase))
            .Select(path => MetadataReference.CreateFromFile(path));
        var compilation = CSharpCompilation.Create(
            "Layers", [usings, .. trees], references, new(OutputKind.DynamicallyLinkedLibrary, allowUnsafe: true));
        return
        [
            .. (from tree in trees
                let model = compilation.GetSemanticModel(tree)
                from name in tree.GetRoot().DescendantNodes(node => node is not UsingDirectiveSyntax).OfType<SimpleNameSyntax>()
                let symbol = model.GetSymbolInfo(name).Symbol
                where symbol is { Kind: not SymbolKind.Namespace, Locations: [{ SourceTree: not null }, ..] }
                let home = PathOf(symbol.Locations[0].SourceTree!)
                where Array.IndexOf(Layers, home[0]) > Array.IndexOf(Layers, PathOf(tree)[0])
                select $"{string.Join('/', PathOf(tree))} uses {symbol.ContainingSymbol.Name}.{symbol.Name} in {home[0]}")
                    .Distinct(),
        ];

        static string[] PathOf(SyntaxTree tree) =>
            Path.GetRelativePath(Library, tree.FilePath).Split(Path.DirectorySeparatorChar);
    }

    [GeneratedRegex(@"^\| `(\w+)` \|", RegexOptions.Multiline)]
    private static partial Regex FolderRow();

    [GeneratedRegex(@"(?<![\w-])--[a-z]{2}")]
    private static partial Regex Flag();
}
