const { execFile } = require("child_process");
const { commands, window, workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

// With nothing to read, the server says what is wrong with its set-up, or else ends.
function faultOf(command, args) {
  return new Promise((resolve) => {
    const options = { cwd: workspace.workspaceFolders?.[0].uri.fsPath };
    const child = execFile(command, args, options, (error, _, said) => {
      const missing = `${command} was not found; set tagloom.command to the program's full path.`;
      resolve(error && (error.code === "ENOENT" ? missing : said.trim() || error.message));
    });
    child.stdin.end();
  });
}

async function stop() {
  if (client?.needsStop()) await client.stop();
}

async function start() {
  await stop();
  const settings = workspace.getConfiguration("tagloom");
  const [command, model] = [settings.get("command") || "tagloom", settings.get("model")];
  const args = model ? ["lsp", "-m", model] : ["lsp"];
  const fault = await faultOf(command, args);
  if (fault) {
    const open = () => commands.executeCommand("workbench.action.openSettings", "tagloom");
    window.showErrorMessage(fault, "Open settings").then((chosen) => chosen && open());
    return;
  }
  const server = { command, args };
  client = new LanguageClient("tagloom", "Tagloom", server, { documentSelector: ["tagloom"] });
  await client.start();
}

exports.activate = (context) => {
  let started = start();
  const restart = (change) => {
    if (change.affectsConfiguration("tagloom")) started = started.then(start, start);
  };
  context.subscriptions.push(workspace.onDidChangeConfiguration(restart));
  return started;
};

exports.deactivate = stop;
