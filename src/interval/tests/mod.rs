mod backends;
mod containment;
mod numbers;
mod special;
mod standard;
