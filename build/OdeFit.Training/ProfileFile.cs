using System.Reflection;
using System.Reflection.Emit;

namespace OdeFit.Training;

/// <summary>
/// The precompiler's profile (.mibc): an assembly whose global method AssemblyDictionary lists groups, each under the names of
/// the assemblies that it needs. A group is a method that loads the token of each method to precompile.
/// </summary>
internal static class ProfileFile
{
    public static void Write(string path, IEnumerable<MethodBase> methods)
    {
        var assembly = new PersistedAssemblyBuilder(new AssemblyName("Profile"), typeof(object).Assembly);
        ModuleBuilder module = assembly.DefineDynamicModule("Profile");
        ILGenerator dictionary = Define("AssemblyDictionary").GetILGenerator();
        foreach (IGrouping<string, MethodBase> members in methods.GroupBy(method => method.Module.Assembly.GetName().Name!))
        {
            MethodBuilder group = Define(members.Key);
            ILGenerator body = group.GetILGenerator();
            foreach (MethodBase method in members)
                Mention(module, body, method);
            body.Emit(OpCodes.Ret);
            dictionary.Emit(OpCodes.Ldstr, $"{members.Key};");
            Mention(module, dictionary, group);
        }
        dictionary.Emit(OpCodes.Ret);
        module.CreateGlobalFunctions();
        assembly.Save(path);

        MethodBuilder Define(string name) =>
            module.DefineGlobalMethod(name, MethodAttributes.Public | MethodAttributes.Static, null, null);
    }

    private static void Mention(ModuleBuilder module, ILGenerator body, MethodBase method)
    {
        if (method is ConstructorInfo constructor)
            body.Emit(OpCodes.Ldtoken, module.GetMethodMetadataToken(constructor));
        else
            body.Emit(OpCodes.Ldtoken, (MethodInfo)method);
        body.Emit(OpCodes.Pop);
    }
}
