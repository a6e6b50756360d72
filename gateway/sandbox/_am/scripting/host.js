// Runs scripts for the sandbox in one JVM: a line of JSON in, a line of JSON out.
// Each run has a scope of its own and is given only text, so that nothing of this file is within its reach.

var Context = org.mozilla.javascript.Context;
var context = Context.getCurrentContext();
var input = new java.io.BufferedReader(new java.io.InputStreamReader(java.lang.System["in"], "UTF-8"));
var output = new java.io.PrintStream(java.lang.System.out, true, "UTF-8");
var bindings = readFile(arguments[0], "UTF-8");

// The classes that the running script may see, or null between runs.
var allowed = null;
var shutter = new org.mozilla.javascript.ClassShutter({
  visibleToScripts: function (name) {
    return allowed === null || allowed.indexOf(String(name)) >= 0;
  }
});
// A first call loads the classes that calling it needs, about which Rhino would otherwise ask it without end.
shutter.visibleToScripts("");
context.setClassShutter(shutter);

function run(line) {
  var request = JSON.parse(line);
  var scope = context.initStandardObjects();
  var install = context.evaluateString(scope, bindings, "bindings.js", 1, null);
  allowed = request.allowed;
  try {
    var report = install(JSON.stringify(request.visit));
    context.evaluateString(scope, request.source, request.name, 1, null);
    return String(report());
  } finally {
    allowed = null;
  }
}

for (var line = input.readLine(); line !== null; line = input.readLine()) {
  try {
    output.println(run(String(line)));
  } catch (error) {
    output.println(JSON.stringify({ error: String(error && error.message || error) }));
  }
}
