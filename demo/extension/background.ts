// The browser stops this worker when it is idle, so it holds no state and no drive. Jobs run in
// the console's tab.

async function showConsole(): Promise<void> {
  const [open] = await chrome.runtime.getContexts({ contextTypes: ['TAB'] });
  if (open) {
    await chrome.tabs.update(open.tabId, { active: true });
    await chrome.windows.update(open.windowId, { focused: true });
  } else {
    await chrome.action.setBadgeText({ text: '' });
    await chrome.tabs.create({ url: 'console.html' });
  }
}

chrome.action.onClicked.addListener(() => void showConsole());
chrome.notifications.onClicked.addListener((id) => {
  void chrome.notifications.clear(id);
  void showConsole();
});
