// The trip to an identity provider. It may end in another tab, which shares only localStorage with this one.

import { isFromProvider, keep, query, recall, savedVisit } from "./visit.js";

const TRIPS_KEY = "stagedoor.trips";
const USED_KEY = "stagedoor.usedProvider";

function keepTrips(isKept, ...more) {
  const stored = recall(TRIPS_KEY, "localStorage");
  const trips = [...(Array.isArray(stored) ? stored : []).filter((trip) => trip.endsAt > Date.now() && isKept(trip)), ...more];
  keep(TRIPS_KEY, trips.length ? trips : null, "localStorage");
  return trips;
}

/** Leaves a copy of what this tab knows of the sign-in. */
export function beginTrip({ authId, expiresIn, redirect }) {
  const state = new URL(redirect.url).searchParams.get("state") ?? redirect.fields?.state;
  const items = Object.entries(sessionStorage).filter(([key]) => /^stagedoor\.(signIn |visit$)/.test(key));
  keepTrips((trip) => trip.authId !== authId, { authId, state, items, endsAt: Date.now() + expiresIn * 1000 });
}

export function endTrip(authId) {
  keepTrips((trip) => trip.authId !== authId);
}

/** In a tab to which a provider has returned, takes over the sign-in that the answer belongs to. */
export function takeOverTrip() {
  const trips = keepTrips(() => true).reverse();
  if (!isFromProvider()) return;
  const state = query().get("state");
  const trip = state ? trips.find((each) => each.state === state) : undefined;
  // SAML, and a provider that posts its answer to AM, bring no state.
  const guess = savedVisit() ? undefined : trips.find((each) => !state || !each.state);
  for (const [key, value] of (trip ?? guess)?.items ?? []) keep(key, JSON.parse(value));
}

/** Such a provider may still know the user, and would undo a sign-out without their doing anything. */
export const hasUsedProvider = () => Boolean(recall(USED_KEY, "localStorage"));

export const noteProviderUsed = () => keep(USED_KEY, true, "localStorage");
