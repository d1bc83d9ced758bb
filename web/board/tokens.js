// How a page comes by its token, and shows it to the daemon.

/** The token in the page's address, which then leaves the address. */
export function takeToken() {
  const token = /^#token=(.+)/.exec(location.hash)?.[1];
  if (token) history.replaceState(null, "", location.pathname + location.search);
  return token;
}

/** @type {(token: string) => Record<string, string>} */
export const bearer = (token) => (token ? { Authorization: `Bearer ${token}` } : {});
