mod backends;
mod containment;
mod numbers;
mod standard;
