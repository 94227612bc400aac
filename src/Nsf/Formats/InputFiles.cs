namespace Nsf.Formats;

/// <summary>Turns a file, a folder or a list into the files that it stands for.</summary>
internal static class InputFiles
{
    private static readonly string[] ListExtensions = [".txt", ".lst", ".list", ".scp", ".csv", ".tsv"];

    /// <summary>
    /// When files differ only in their extension, one with these extensions gets the name without it.
    /// </summary>
    private static readonly string[] PreferredExtensions = [".wav", ".npz"];

    /// <summary>
    /// A folder gives the wanted files at any depth, sorted, passing over hidden ones such as <c>._*</c>. A list gives
    /// its lines in order, whether or not those files exist. Any other file gives itself. Never empty.
    /// </summary>
    /// <param name="path">A file, a folder, or a list: see <see cref="FileList"/>.</param>
    /// <param name="isWanted">Whether a file in a folder is an input, by its path.</param>
    /// <param name="kind">The wanted files in a word, for messages: "audio".</param>
    /// <param name="onNote">Is told of what was <see cref="PassedOver"/> in a folder.</param>
    public static IReadOnlyList<InputFile> Find(
        string path, Func<string, bool> isWanted, string kind, Action<string>? onNote = null)
    {
        if (!Directory.Exists(path))
            path = InputFile.Existing(path);
        if (!IsCollection(path))
            return [new InputFile(path, Path.GetFileNameWithoutExtension(path))];

        bool isFolder = Directory.Exists(path);
        (List<string> files, List<string> others) = isFolder ? Walk(path, isWanted) : (FileList.Read(path), []);
        string? passedOver = PassedOver.Describe(others, kind);
        if (files.Count == 0)
            throw new FileNotFoundException($"{path} holds no {kind} files. {passedOver ?? "Check the path."}", path);
        if (passedOver is not null)
            onNote?.Invoke(passedOver);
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

    /// <summary>Whether a path lies inside a folder. Both must be absolute, and links are not followed.</summary>
    public static bool IsWithin(string path, string folder) =>
        path.StartsWith(
            folder + Path.DirectorySeparatorChar,
            OperatingSystem.IsWindows() ? StringComparison.OrdinalIgnoreCase : StringComparison.Ordinal);

    private static (List<string> Wanted, List<string> Others) Walk(string root, Func<string, bool> isWanted)
    {
        List<string> files = [], others = [];
        var visited = new HashSet<string>();
        var pending = new Queue<string>([root]);
        while (pending.TryDequeue(out string? folder))
        {
            // A folder whose name is not UTF-8 cannot be listed. It is returned as a file, so that its error names it.
            if (InputFile.HasUnreadableName(folder))
            {
                files.Add(folder);
                continue;
            }

            // A link may lead back to a folder above it.
            if (!visited.Add(RealPath(folder)))
                continue;
            try
            {
                foreach (string file in Visible(Directory.EnumerateFiles(folder)))
                    (isWanted(file) ? files : others).Add(file);
                foreach (string child in Visible(Directory.EnumerateDirectories(folder)).Order(StringComparer.Ordinal))
                    pending.Enqueue(child);
            }
            catch (UnauthorizedAccessException) when (folder != root)
            {
                // Such as a disk's lost+found, which must not end the batch.
                others.Add($"{folder} (a folder that may not be read)");
            }
        }
        files.Sort(StringComparer.Ordinal);
        others.Sort(StringComparer.Ordinal);
        return (files, others);
    }

    private static IEnumerable<string> Visible(IEnumerable<string> paths) =>
        paths.Where(path => !Path.GetFileName(path).StartsWith('.'));

    private static string CommonFolder(List<string> files)
    {
        string folder = Path.GetDirectoryName(files[0]) ?? files[0];
        while (Path.GetDirectoryName(folder) is { } parent && !files.TrueForAll(file => IsWithin(file, folder)))
            folder = parent;
        return folder;
    }

    /// <summary>
    /// Gives each file a unique name. Of <c>a.flac</c> and <c>a.wav</c>, the first keeps its extension.
    /// </summary>
    private static InputFile[] WithNames(List<string> files, string root)
    {
        string Relative(string file)
        {
            string relative = Path.GetRelativePath(root, file);
            return relative[Path.GetPathRoot(relative.AsSpan()).Length..];
        }

        // Outputs may go to a file system that ignores case and Unicode form.
        var owners = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        InputFile[] named = [.. files.Select(file => new InputFile(file, Path.ChangeExtension(Relative(file), null)))];
        var clashing = new List<int>();
        foreach (int i in Enumerable.Range(0, files.Count).OrderByDescending(
            i => PreferredExtensions.Contains(Path.GetExtension(files[i]), StringComparer.OrdinalIgnoreCase)))
        {
            if (!owners.TryAdd(UnicodeNames.Decompose(named[i].Name), files[i]))
                clashing.Add(i);
        }
        foreach (int i in clashing)
        {
            string name = Relative(files[i]);
            for (int attempt = 2; !owners.TryAdd(UnicodeNames.Decompose(name), files[i]); attempt++)
                name = $"{Relative(files[i])}-{attempt}";
            named[i] = new InputFile(files[i], name) { ClashesWith = owners[UnicodeNames.Decompose(named[i].Name)] };
        }
        return named;
    }
}
