namespace Nsf.Formats;

/// <summary>Turns a file, a folder or a list into the files that it stands for.</summary>
internal static class InputFiles
{
    private static readonly string[] ListExtensions = [".txt", ".lst", ".list", ".scp"];

    /// <summary>
    /// A folder gives the wanted files at any depth, sorted, passing over hidden ones such as <c>._*</c>. A list gives
    /// its lines in order, whether or not those files exist. Any other file gives itself. Never empty.
    /// </summary>
    /// <param name="path">A file, a folder, or a list: a text file with a path on each line.</param>
    /// <param name="isWanted">Whether a file in a folder is an input, by its path.</param>
    /// <param name="kind">The wanted files in a word, for messages: "audio".</param>
    public static IReadOnlyList<InputFile> Find(string path, Func<string, bool> isWanted, string kind)
    {
        if (!Directory.Exists(path) && !File.Exists(path))
            throw InputFile.Missing(path);
        if (!IsCollection(path))
            return [new InputFile(path, Path.GetFileNameWithoutExtension(path))];

        bool isFolder = Directory.Exists(path);
        List<string> files = isFolder ? [.. Walk(path).Where(isWanted)] : ReadList(path);
        if (files.Count == 0)
            throw new FileNotFoundException($"{path} holds no {kind} files. Check the path.", path);
        return WithNames(files, isFolder ? path : CommonFolder(files));
    }

    /// <summary>Whether a path is a folder or a list, so that its outputs go into a folder.</summary>
    public static bool IsCollection(string path) =>
        Directory.Exists(path) || ListExtensions.Contains(Path.GetExtension(path), StringComparer.OrdinalIgnoreCase);

    /// <summary>A path made absolute, with every link along it followed. Its end need not exist.</summary>
    public static string RealPath(string path)
    {
        string full = Path.TrimEndingDirectorySeparator(Path.GetFullPath(path));
        if (Path.GetDirectoryName(full) is not { } parent)
            return full;
        var entry = new FileInfo(Path.Combine(RealPath(parent), Path.GetFileName(full)));
        return entry.LinkTarget is null
            ? entry.FullName
            : RealPath(entry.ResolveLinkTarget(returnFinalTarget: true)!.FullName);
    }

    /// <summary>Of absolute paths, by their spelling alone.</summary>
    public static bool IsWithin(string path, string folder) =>
        path.StartsWith(folder + Path.DirectorySeparatorChar, StringComparison.Ordinal);

    private static List<string> Walk(string root)
    {
        var files = new List<string>();
        var visited = new HashSet<string>();
        var pending = new Queue<string>([root]);
        while (pending.TryDequeue(out string? folder))
        {
            // A link may lead back to a folder above it.
            if (!visited.Add(RealPath(folder)))
                continue;
            files.AddRange(Visible(Directory.EnumerateFiles(folder)));
            foreach (string child in Visible(Directory.EnumerateDirectories(folder)).Order(StringComparer.Ordinal))
                pending.Enqueue(child);
        }
        files.Sort(StringComparer.Ordinal);
        return files;
    }

    private static IEnumerable<string> Visible(IEnumerable<string> paths) =>
        paths.Where(path => !Path.GetFileName(path).StartsWith('.'));

    private static List<string> ReadList(string path)
    {
        string folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
        return [.. TextFile.ReadLines(path).Select(line => Locate(line.Text.Trim('"'), folder)).Distinct()];
    }

    /// <summary>A relative path starts from the list's folder or, failing that, from the current one.</summary>
    private static string Locate(string entry, string folder)
    {
        string[] spellings = [entry, entry.Replace('\\', '/')];
        string[] candidates = [.. spellings.Select(spelling => Path.Combine(folder, spelling)), .. spellings];
        return Path.GetFullPath(Array.Find(candidates, File.Exists) ?? candidates[0]);
    }

    private static string CommonFolder(List<string> files)
    {
        string folder = Path.GetDirectoryName(files[0]) ?? files[0];
        while (Path.GetDirectoryName(folder) is { } parent && !files.TrueForAll(file => IsWithin(file, folder)))
            folder = parent;
        return folder;
    }

    /// <summary>Of <c>a.flac</c> and <c>a.wav</c>, the second keeps its extension in its name.</summary>
    private static List<InputFile> WithNames(List<string> files, string root)
    {
        // Outputs may go to a file system that ignores case.
        var taken = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        var named = new List<InputFile>(files.Count);
        foreach (string file in files)
        {
            string relative = Path.GetRelativePath(root, file);
            if (Path.IsPathRooted(relative))
                relative = relative[Path.GetPathRoot(relative)!.Length..];
            string name = Path.ChangeExtension(relative, null);
            for (int attempt = 1; !taken.Add(name); attempt++)
                name = attempt == 1 ? relative : $"{relative}-{attempt}";
            named.Add(new InputFile(file, name));
        }
        return named;
    }
}
