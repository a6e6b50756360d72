// Runs scripts for the sandbox in one JVM. A line of JSON asks for a run; each of the script's calls is a line out
// and a line back; a last line says how the run ended.
//
// This file may use all of Java, so no script may get hold of anything in it. Rhino gives a function that is called
// on null the global object of the oldest script on its thread. So each run has a scope of its own, and a thread that
// holds only Java's frames beneath the script. This thread never calls into what a script has made or could change.

var rhino = org.mozilla.javascript;
var invoke = java.lang.invoke;
var context = rhino.Context.getCurrentContext();
var input = new java.io.BufferedReader(new java.io.InputStreamReader(java.lang.System["in"], "UTF-8"));
var output = new java.io.PrintStream(java.lang.System.out, true, "UTF-8");

var BINDINGS = "the sandbox's bindings";
var MAX_STACK_DEPTH = 1000;
var OUT_OF_TIME = 4;
// With these a script could define classes, or parse XML that names a file.
var WITHHELD = ["JavaAdapter", "Continuation", "getClass", "XML", "XMLList", "Namespace", "QName"];

// The shell's own reporter prints a syntax error, and throws one that no longer says where it was.
context.setErrorReporter(new rhino.Context().getErrorReporter());
var bindings = context.compileString(
  "(function (host) {" + arguments.map(function (file) {
    return readFile(file, "UTF-8");
  }).join("\n") + "})", BINDINGS, 1, null
);

// If Java calls a script's function on some other thread, Rhino makes a context for it that allows every class.
rhino.ContextFactory.getGlobal().addListener(new rhino.ContextFactory.Listener({
  contextCreated: function () { throw "a script runs on one thread only"; },
  contextReleased: function () {}
}));

function handle(type, name, parameters) {
  return invoke.MethodHandles.publicLookup().unreflect(type.__javaObject__.getMethod(name, parameters));
}

function implement(type, target) {
  return invoke.MethodHandleProxies.asInterfaceInstance(type, target);
}

function objects(values) {
  var array = java.lang.reflect.Array.newInstance(java.lang.Object, values.length);
  values.forEach(function (value, at) { array[at] = value; });
  return array;
}

var ENTER = handle(rhino.ContextFactory, "enterContext", [rhino.Context]).bindTo(rhino.ContextFactory.getGlobal());
var CALL = handle(rhino.Callable, "call", [rhino.Context, rhino.Scriptable, rhino.Scriptable, objects([]).getClass()]);
var EXEC = handle(rhino.Script, "exec", [rhino.Context, rhino.Scriptable]);
var PUT = handle(java.util.Map, "put", [java.lang.Object, java.lang.Object]);
var TEST = handle(java.util.function.Predicate, "test", [java.lang.Object]);
var ADD = handle(java.util.Collection, "add", [java.lang.Object]);
var IS_ASSIGNMENT = handle(java.lang.Class, "isInstance", [java.lang.Object]).bindTo(rhino.ast.Assignment);

// The global variables that a script declares, or assigns to without declaring them.
function globalsOf(source) {
  var settings = new rhino.CompilerEnvirons(), nodes = new java.util.ArrayList();
  settings.initFromContext(context);
  var root = new rhino.Parser(settings).parse(source, "", 1);
  root.visit(implement(rhino.ast.NodeVisitor, ADD.bindTo(nodes)));
  var undeclared = nodes.stream().filter(implement(java.util.function.Predicate, IS_ASSIGNMENT)).toArray()
    .map(function (each) { return each.getLeft(); })
    .filter(function (target) { return target instanceof rhino.ast.Name && !target.getDefiningScope(); });
  return (root.getSymbolTable() || new java.util.HashMap()).values().toArray()
    .filter(function (symbol) { return symbol.getDeclType() !== rhino.Token.CONST; })
    .map(function (symbol) { return String(symbol.getName()); })
    .concat(undeclared.map(function (target) { return String(target.getIdentifier()); }));
}

// The processor's time and not the clock's, so that a busy machine stops no script.
function secondsUsed() {
  var own = java.lang.ProcessHandle.current().info();
  return own.totalCpuDuration().orElse(java.time.Duration.ZERO).toMillis() / 1000;
}

function Run(request) {
  this.request = request;
  this.scope = context.initStandardObjects(new rhino.TopLevel(), false);
  WITHHELD.forEach(function (name) { delete this.scope[name]; }, this);
  this.inbox = new java.util.concurrent.LinkedBlockingQueue();
  this.outbox = new java.util.concurrent.LinkedBlockingQueue();
  var isAllowed = java.util.regex.Pattern.compile(request.classes).asMatchPredicate();
  this.shutter = implement(rhino.ClassShutter, TEST.bindTo(isAllowed));
  this.deadline = secondsUsed() + request.seconds;
}

// Calls a function or a script on a new thread, and gives what it threw, or null.
Run.prototype.inside = function (callable, values) {
  var own = new rhino.Context();
  own.setLanguageVersion(170);
  own.setOptimizationLevel(-1);
  own.setMaximumInterpreterStackDepth(MAX_STACK_DEPTH);
  own.setClassShutter(this.shutter);
  own.getWrapFactory().setJavaPrimitiveWrap(this.request.visit.hasJavaStrings);
  var rest = objects([this.scope, this.scope, objects(values)]);
  var call = invoke.MethodHandles.insertArguments(CALL.bindTo(callable), 1, rest);
  var task = invoke.MethodHandles.filterReturnValue(ENTER.bindTo(own), call);
  var thread = new java.lang.Thread(implement(java.lang.Runnable, task));
  var thrown = new java.util.HashMap();
  thread.setUncaughtExceptionHandler(implement(java.lang.Thread.UncaughtExceptionHandler, PUT.bindTo(thrown)));
  thread.setDaemon(true);
  thread.start();
  for (var turn = 1; thread.isAlive(); turn++) {
    this.relay();
    if (turn % 50 === 0 && secondsUsed() > this.deadline) {
      java.lang.Runtime.getRuntime().halt(OUT_OF_TIME);
    }
  }
  return thrown.get(thread);
};

Run.prototype.relay = function () {
  var call = this.outbox.poll(1, java.util.concurrent.TimeUnit.MILLISECONDS);
  if (call instanceof java.lang.String) {
    output.println(JSON.stringify({ call: String(call) }));
    this.inbox.put(input.readLine() || java.lang.System.exit(0));
  }
};

Run.prototype.toEnd = function () {
  var scope = this.scope, request = this.request;
  var host = context.newObject(scope), script;
  host.libraries = context.newObject(scope);
  try {
    script = context.compileString(request.source, request.name, 1, null);
    Object.keys(request.libraries).forEach(function (name) {
      var source = "function (module, exports) {" + request.libraries[name] + "\n}";
      host.libraries[name] = context.compileFunction(scope, source, name, 1, null);
    });
  } catch (error) {
    var refusal = error.rhinoException;
    return { error: String(refusal.details()), script: String(refusal.sourceName()), line: refusal.lineNumber() };
  }
  request.visit.globals = request.visit.isStrict || request.visit.isNextGeneration ? [] : globalsOf(request.source);
  host.visit = JSON.stringify(request.visit);
  host.inbox = context.getWrapFactory().wrap(context, scope, this.inbox, null);
  host.outbox = context.getWrapFactory().wrap(context, scope, this.outbox, null);
  var thrown = this.inside(EXEC.invokeWithArguments(objects([bindings, context, scope])), [host]);
  var finish = host.finish, describe = host.describe;
  thrown = thrown || this.inside(script, []) || this.inside(finish, []);
  return thrown ? this.explain(thrown, describe) : {};
};

Run.prototype.explain = function (thrown, describe) {
  if (!(thrown instanceof rhino.RhinoException)) {
    return { error: String(thrown.getClass().getName()) };
  }
  var frame = thrown.getScriptStack().filter(function (each) { return each.fileName != BINDINGS; })[0];
  var place = frame ? { script: String(frame.fileName), line: frame.lineNumber } : {};
  if (thrown instanceof rhino.JavaScriptException) {
    // Turning the value into text may run the script's code.
    this.inbox.put(thrown.getValue() === null ? "null" : thrown.getValue());
    this.inside(describe, []);
    place.error = "";
  } else {
    place.error = String(thrown.details());
  }
  return place;
};

output.println("{}");
for (var line = input.readLine(); line !== null; line = input.readLine()) {
  output.println(JSON.stringify({ end: new Run(JSON.parse(line)).toEnd() }));
}
