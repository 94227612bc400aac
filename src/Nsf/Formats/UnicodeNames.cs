using System.Text;

namespace Nsf.Formats;

/// <summary>
/// Finds a file under either Unicode form of its name. macOS writes é as e and an accent, and most other systems as one
/// character. <see cref="string.Normalize()"/> does nothing without the ICU library, which the nsf command does not
/// load, so the compositions of Latin, Greek, Cyrillic, kana and Hangul are here.
/// </summary>
internal static class UnicodeNames
{
    // A Hangul syllable is numbered by its leading consonant, its vowel and its trailing consonant, which may be none.
    private const int FirstSyllable = 0xAC00, FirstLead = 0x1100, FirstVowel = 0x1161, NoTrail = 0x11A7;
    private const int Leads = 19, Vowels = 21, Trails = 28;

    /// <summary>The path itself if it exists, or else its other form if that does, or else null.</summary>
    public static string? FindFile(string path)
    {
        if (File.Exists(path))
            return path;
        if (Ascii.IsValid(path))
            return null;

        // The folders above a corpus are often from another system than the corpus, so the form may change anywhere.
        IEnumerable<int> cuts = Enumerable.Range(0, path.Length).Where(i => i == 0 || path[i - 1] is '/' or '\\');
        return cuts.SelectMany(i => new[] { path[..i] + Compose(path[i..]), path[..i] + Decompose(path[i..]) })
            .Distinct()
            .FirstOrDefault(File.Exists);
    }

    /// <summary>Converts to Unicode normalisation form D, in which both spellings of a name are equal.</summary>
    public static string Decompose(string name) => Ascii.IsValid(name) ? name : string.Concat(name.Select(
        letter => Table.Parts.TryGetValue(letter, out (char First, char Second) parts)
            ? Decompose(parts.First.ToString()) + parts.Second
            : letter.ToString()));

    /// <summary>Converts to Unicode normalisation form C.</summary>
    public static string Compose(string name)
    {
        var composed = new StringBuilder();
        foreach (char letter in name)
        {
            if (composed.Length > 0 && Table.Wholes.TryGetValue((composed[^1], letter), out char whole))
                composed[^1] = whole;
            else
                composed.Append(letter);
        }
        return composed.ToString();
    }

    private static IEnumerable<(char Whole, (char, char) Parts)> Compositions()
    {
        foreach ((char mark, string pairs) in PairsByMark())
        {
            for (int i = 0; i < pairs.Length; i += 2)
                yield return (pairs[i + 1], (pairs[i], mark));
        }
        for (int i = 0; i < Leads * Vowels * Trails; i++)
        {
            (int open, int trail) = Math.DivRem(i, Trails);
            yield return ((char)(FirstSyllable + i), trail == 0
                ? ((char)(FirstLead + open / Vowels), (char)(FirstVowel + open % Vowels))
                : ((char)(FirstSyllable + i - trail), (char)(NoTrail + trail)));
        }
    }

    /// <summary>For each combining mark, pairs of a letter without it and the letter with it.</summary>
    private static Dictionary<char, string> PairsByMark() => new()
    {
        ['\u0300'] = "AÀEÈIÌOÒUÙaàeèiìoòuùÜǛüǜNǸnǹЕЀИЍеѐиѝĒḔēḕŌṐōṑWẀwẁÂẦâầĂẰăằÊỀêềÔỒôồƠỜơờƯỪưừYỲyỳ",
        ['\u0301'] = "AÁEÉIÍOÓUÚYÝaáeéiíoóuúyýCĆcćLĹlĺNŃnńRŔrŕSŚsśZŹzźÜǗüǘGǴgǵÅǺåǻÆǼæǽØǾøǿ¨΅ΑΆΕΈΗΉΙΊΟΌΥΎΩΏϊΐαάεέ"
            + "ηήιίϋΰοόυύωώϒϓГЃКЌгѓкќÇḈçḉĒḖēḗÏḮïḯKḰkḱMḾmḿÕṌõṍŌṒōṓPṔpṕŨṸũṹWẂwẃÂẤâấĂẮăắÊẾêếÔỐôốƠỚơớƯỨưứ",
        ['\u0302'] = "AÂEÊIÎOÔUÛaâeêiîoôuûCĈcĉGĜgĝHĤhĥJĴjĵSŜsŝWŴwŵYŶyŷZẐzẑẠẬạậẸỆẹệỌỘọộ",
        ['\u0303'] = "AÃNÑOÕaãnñoõIĨiĩUŨuũVṼvṽÂẪâẫĂẴăẵEẼeẽÊỄêễÔỖôỗƠỠơỡƯỮưữYỸyỹ",
        ['\u0304'] = "AĀaāEĒeēIĪiīOŌoōUŪuūÜǕüǖÄǞäǟȦǠȧǡÆǢæǣǪǬǫǭÖȪöȫÕȬõȭȮȰȯȱYȲyȳИӢиӣУӮуӯGḠgḡḶḸḷḹṚṜṛṝ",
        ['\u0306'] = "AĂaăEĔeĕGĞgğIĬiĭOŎoŏUŬuŭУЎИЙийуўЖӁжӂАӐаӑЕӖеӗȨḜȩḝẠẶạặ",
        ['\u0307'] = "CĊcċEĖeėGĠgġIİZŻzżAȦaȧOȮoȯBḂbḃDḊdḋFḞfḟHḢhḣMṀmṁNṄnṅPṖpṗRṘrṙSṠsṡŚṤśṥŠṦšṧṢṨṣṩTṪtṫWẆwẇXẊxẋYẎyẏ"
            + "ſẛ",
        ['\u0308'] = "AÄEËIÏOÖUÜaäeëiïoöuüyÿYŸΙΪΥΫιϊυϋϒϔЕЁІЇеёіїАӒаӓӘӚәӛЖӜжӝЗӞзӟИӤиӥОӦоӧӨӪөӫЭӬэӭУӰуӱЧӴчӵЫӸыӹHḦhḧ"
            + "ÕṎõṏŪṺūṻWẄwẅXẌxẍtẗ",
        ['\u0309'] = "AẢaảÂẨâẩĂẲăẳEẺeẻÊỂêểIỈiỉOỎoỏÔỔôổƠỞơởUỦuủƯỬưửYỶyỷ",
        ['\u030A'] = "AÅaåUŮuůwẘyẙ",
        ['\u030B'] = "OŐoőUŰuűУӲуӳ",
        ['\u030C'] = "CČcčDĎdďEĚeěLĽlľNŇnňRŘrřSŠsšTŤtťZŽzžAǍaǎIǏiǐOǑoǒUǓuǔÜǙüǚGǦgǧKǨkǩƷǮʒǯjǰHȞhȟ",
        ['\u030F'] = "AȀaȁEȄeȅIȈiȉOȌoȍRȐrȑUȔuȕѴѶѵѷ",
        ['\u0311'] = "AȂaȃEȆeȇIȊiȋOȎoȏRȒrȓUȖuȗ",
        ['\u031B'] = "OƠoơUƯuư",
        ['\u0323'] = "BḄbḅDḌdḍHḤhḥKḲkḳLḶlḷMṂmṃNṆnṇRṚrṛSṢsṣTṬtṭVṾvṿWẈwẉZẒzẓAẠaạEẸeẹIỊiịOỌoọƠỢơợUỤuụƯỰưựYỴyỵ",
        ['\u0324'] = "UṲuṳ",
        ['\u0325'] = "AḀaḁ",
        ['\u0326'] = "SȘsșTȚtț",
        ['\u0327'] = "CÇcçGĢgģKĶkķLĻlļNŅnņRŖrŗSŞsşTŢtţEȨeȩDḐdḑHḨhḩ",
        ['\u0328'] = "AĄaąEĘeęIĮiįUŲuųOǪoǫ",
        ['\u032D'] = "DḒdḓEḘeḙLḼlḽNṊnṋTṰtṱUṶuṷ",
        ['\u032E'] = "HḪhḫ",
        ['\u0330'] = "EḚeḛIḬiḭUṴuṵ",
        ['\u0331'] = "BḆbḇDḎdḏKḴkḵLḺlḻNṈnṉRṞrṟTṮtṯZẔzẕhẖ",
        ['\u3099'] = "かがきぎくぐけげこごさざしじすずせぜそぞただちぢつづてでとどはばひびふぶへべほぼうゔゝゞカガキギ"
            + "クグケゲコゴサザシジスズセゼソゾタダチヂツヅテデトドハバヒビフブヘベホボウヴワヷヰヸヱヹヲヺヽヾ",
        ['\u309A'] = "はぱひぴふぷへぺほぽハパヒピフプヘペホポ",
    };

    /// <summary>
    /// The lookup tables, in a class of their own so that they are built only when a name needs them.
    /// </summary>
    private static class Table
    {
        public static readonly Dictionary<char, (char, char)> Parts = Compositions().ToDictionary();

        public static readonly Dictionary<(char, char), char> Wholes = Parts.ToDictionary(p => p.Value, p => p.Key);
    }
}
