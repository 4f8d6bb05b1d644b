using System.Globalization;
using System.Xml;
using System.Xml.Linq;
using OdeFit.Diagnostics;

namespace OdeFit.Formats.Sbml;

/// <summary>Loads XML within limits and without following any reference, and reads its attributes.</summary>
internal static class SbmlXml
{
    // Annotations and MathML take about ten times the room of the model language.
    private const int MaxCharacters = 10 * Limits.ModelCharacters;

    // Some programs write a long sum as one nested pair for each term.
    private const int MaxDepth = 5 * Limits.ExpressionDepth;

    public static XElement Load(string fileName, string text)
    {
        if (text.Length > MaxCharacters)
        {
            throw new OdeFitException(
                $"{fileName} is longer than the limit of {MaxCharacters} characters. Remove its annotations.");
        }
        try
        {
            CheckDepth(fileName, text);
            using XmlReader reader = Open(text);
            XDocument document = XDocument.Load(reader, LoadOptions.SetLineInfo);
            document.AddAnnotation(fileName);
            return document.Root!;
        }
        catch (XmlException error)
        {
            throw new OdeFitException(
                text.Contains("<!DOCTYPE", StringComparison.Ordinal)
                    ? $"{fileName} has a document type declaration (DTD), which SBML does not use. Remove <!DOCTYPE ...>."
                    : $"{fileName} is not well-formed XML: {error.Message} Export it again from the program that wrote it.",
                error);
        }
    }

    public static OdeFitException Error(this XElement element, string message) =>
        new($"{element.Document?.Annotation<string>()}, line {((IXmlLineInfo)element).LineNumber}: {message}");

    public static string Tag(this XElement element) => element.Name.LocalName;

    public static XElement? Child(this XElement element, string tag) => element.Element(element.Name.Namespace + tag);

    /// <summary>The children that carry meaning: those of SBML core, less notes and annotations.</summary>
    public static IEnumerable<XElement> Parts(this XElement element) =>
        element.Elements().Where(
            child => child.Name.Namespace == element.Name.Namespace && child.Tag() is not ("notes" or "annotation"));

    /// <summary>The members of one of the element's lists, which may only be of the kinds given.</summary>
    public static IEnumerable<XElement> Items(this XElement element, string list, params string[] tags) =>
        element.Elements(element.Name.Namespace + list).SelectMany(Parts).Select(item => tags.Contains(item.Tag())
            ? item
            : throw item.Error($"<{item.Tag()}> is not supported in <{list}>. Write one of: {Spelling.List(tags)}."));

    /// <summary>The formula inside the element's math; null if it has none, which SBML takes to mean no effect.</summary>
    public static XElement? Formula(this XElement element) =>
        element.Elements().FirstOrDefault(child => child.Tag() == "math")?.Elements().ToArray() switch
        {
            null or [] => null,
            [var only] => only,
            var several => throw several[1].Error("<math> holds more than one formula. Join them with an operator."),
        };

    public static string? Text(this XElement element, string attribute) => element.Attribute(attribute)?.Value.Trim();

    public static string Required(this XElement element, string attribute) => element.Text(attribute) is { Length: > 0 } text
        ? text
        : throw element.Error($"<{element.Tag()}> has no '{attribute}'. Add that attribute.");

    public static bool Flag(this XElement element, string attribute, bool otherwise = false) => element.Text(attribute) switch
    {
        null => otherwise,
        "true" or "1" => true,
        "false" or "0" => false,
        var other => throw element.Error($"{attribute} is '{other}'. Write true or false."),
    };

    public static double? Number(this XElement element, string attribute) =>
        element.Text(attribute) is { } text ? element.ParseNumber(text) : null;

    public static double ParseNumber(this XElement element, string text) => TryParseNumber(text)
        ?? throw element.Error($"'{text}' is not a number. Write it like 0.25 or 2.5e-1.");

    public static double? TryParseNumber(string text) => text.Trim().ToUpperInvariant() switch
    {
        "INF" or "+INF" => double.PositiveInfinity,
        "-INF" => double.NegativeInfinity,
        _ => double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) ? value : null,
    };

    private static XmlReader Open(string text) => XmlReader.Create(new StringReader(text.TrimStart()), new XmlReaderSettings
    {
        DtdProcessing = DtdProcessing.Prohibit,
        XmlResolver = null,
        IgnoreComments = true,
        IgnoreProcessingInstructions = true,
        IgnoreWhitespace = true,
    });

    private static void CheckDepth(string fileName, string text)
    {
        using XmlReader reader = Open(text);
        while (reader.Read())
        {
            if (reader.Depth > MaxDepth)
            {
                throw new OdeFitException($"{fileName}, line {((IXmlLineInfo)reader).LineNumber}: elements are nested more than "
                    + $"{MaxDepth} deep, which is the limit. Split the formula into assignment rules.");
            }
        }
    }
}
